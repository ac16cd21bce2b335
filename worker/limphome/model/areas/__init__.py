"""The part of the map that one alarm is planned on. A small map is one area, which all its alarms share."""
