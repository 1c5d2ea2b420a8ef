"""DJI's WPML: a .kmz archive with `template.kml` for the editor and `waylines.wpml` to be flown.

Written from DJI's specification. No DJI aircraft or app has opened the files that we write.
"""
