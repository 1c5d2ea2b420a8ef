# What a plan achieves, over all its missions.

uint32 targets
uint32 cells
float64 risk_total
float64 risk_collected
float64 length_m
