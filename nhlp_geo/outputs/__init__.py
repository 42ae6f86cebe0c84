"""Files, maps and reports. It draws what it is handed and decides nothing."""
