"""Speed, memory and endurance. Times are compared only within one run of these scripts."""
