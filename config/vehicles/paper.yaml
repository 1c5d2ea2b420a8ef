# The paper's aircraft: over flat ground in still air, a route costs its length and nothing more.
# For comparisons only. A real aircraft also pays for take-off, landing and every turn.
name: paper
range_km: 50.0
overheads: false
