# DJI Matrice 30T, for --firmware dji. The name chooses the model in the .kmz.
# These figures are assumptions, and no such aircraft has flown a plan. The range takes 70 % of
# about 41 minutes, the advertised flight time. Copy this file and enter what yours achieves.
name: m30t
range_km: 13.0
reserve: 0.25
cruise_m_s: 10.0
climb_m_s: 4.0
descent_m_s: 3.0
acceleration_m_s2: 2.0
hover_share: 1.0
