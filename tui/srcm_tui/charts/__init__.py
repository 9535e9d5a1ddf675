"""From runs to what a view shows. Nothing here knows of Textual, and all of it is called off the interface's thread."""
