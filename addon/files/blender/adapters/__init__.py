"""For each format, the options and corrections with which Blender's importer and exporter keep the most."""
