"""Runs as Datasets, as NetCDF files and as folders of files."""

from srcm_xr.store.layout import FORMAT_VERSION, Layout

__all__ = ["FORMAT_VERSION", "Layout"]
