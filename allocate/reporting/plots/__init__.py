"""The plots of each analysis. Importing any module here loads matplotlib."""
