"""The interactive map, drawn with Bokeh in the tracks' own projection."""
