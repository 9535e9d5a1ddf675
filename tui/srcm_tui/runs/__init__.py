"""The folder of runs and the processes that fill it. Nothing here knows of Textual."""
