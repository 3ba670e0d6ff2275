"""The problem's own arithmetic: ticks, timetables and bounds."""
