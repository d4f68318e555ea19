"""One module or package for each `voltcity study NAME`."""
