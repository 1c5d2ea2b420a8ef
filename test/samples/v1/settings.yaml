/**:
  ros__parameters:
    format_version: 1
    site:
      risk: null
      dem: []
      no_fly: []
      keep_in: []
      crs: null
      risk_band: null
      risk_column: null
      dem_band: null
      dem_unit: null
      cell_m: 125.0
      rule: auto
      riskiest_share: 0.2
      invert: false
    fleet:
      bases:
      - 27.8345678,102.2512345
      drones: null
      batteries: 1
      profiles:
      - vehicle.yaml
      method: joint
      separation_m: 100.0
      swap_s: 300.0
      history: history.json
    vehicle:
      name: default
      range_km: 4.0
      battery_wh: null
      cruise_power_w: null
      reserve: 0.2
      cruise_m_s: 10.0
      climb_m_s: 3.0
      descent_m_s: 1.5
      wind_limit_m_s: 10.0
      acceleration_m_s2: 3.0
      hover_share: 0.85
      climb_cost: 1.5
      overheads: true
    wind:
      from_deg: 270.0
      speed_m_s: 3.0
    mission:
      lowest_m: 90.0
      highest_m: 120.0
      floor_m: 50.0
      strict_ceiling: false
      hold_s: 0.1
      max_items: 500
      altitude_frame: home
      zone_margin_m: 50.0
      px4_return: false
    search:
      planner: imocpo-plus
      time_limit_s: null
      iterations: 50
      seed: 0
      workers: 1
      cell_bonus: 0.0
      bound: false
    link:
      autopilot: embedded
      url: null
      system_id: null
      arm: false
      set_return_altitude: false
      clear_fence: false
      home_tolerance_m: 50.0
      home_tolerance_up_m: 15.0
      connect_timeout_s: 15.0
      lost_timeout_s: 60.0
      idle_timeout_s: 60.0
      pause_timeout_s: 600.0
      speed_factor: null
      px4_command: null
      px4_image: px4io/px4-sitl:v1.18.0-rc1
      ground_station_port: 14550
      sim_battery: 1.0
      sim_drain_factor: 1.0
      sim_loss: 0.0
      sim_delay_s: 0.0
    replan:
      enabled: true
      quiet_s: 0.5
      longest_wait_s: 5.0
      search_s: 0.4
      iterations: null
      battery_margin: 0.02
    ros:
      out: null
      dated_folders: true
      stale_s: 5.0
      patience_s: 3.0
      urls: []
      hotspots: null
      geoid_m: null
