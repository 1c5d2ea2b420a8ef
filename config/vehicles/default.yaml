# A long-range multicopter with PX4's default rates. The figures are typical, not measured:
# copy this file and enter your own aircraft's.
name: default
range_km: 50.0          # level cruise in still air, with the reserve left over
# battery_wh: 800.0     # in place of range_km: the battery, and the power drawn in level cruise
# cruise_power_w: 550.0
reserve: 0.2            # share of the battery that a plan never spends
cruise_m_s: 10.0        # one that the aircraft really holds; PX4 caps it at MPC_XY_VEL_MAX
climb_m_s: 3.0          # MPC_Z_V_AUTO_UP
descent_m_s: 1.5        # MPC_Z_V_AUTO_DN
acceleration_m_s2: 3.0  # MPC_ACC_HOR
wind_limit_m_s: 10.0    # a stronger wind is refused
hover_share: 0.85       # hover power over cruise power; the rest grows with airspeed cubed
climb_cost: 1.5         # metres of cruise that lifting the aircraft one metre costs
overheads: true         # charge for take-off, landing and the stop at each waypoint
