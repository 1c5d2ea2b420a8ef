# The one parameter file: for every node, and for the command line's --config.
# A line with `#` shows a default, or after `e.g.` a value for a setting that has none.
# Relative paths count from this file. Keep `/**`, so that all nodes see the same settings.
/**:
  ros__parameters:
    # Without site.risk and site.dem, the nodes use the generated Lushan site and its base.
    # e.g. site.risk: risk.tif
    # e.g. site.dem: [dem.tif]              # tiles; where they overlap, the first counts
    # e.g. site.no_fly: [no-fly.geojson]
    # e.g. site.keep_in: [district.kml]
    # e.g. site.date: "2026-08-01"          # leaves out zones that surely do not apply that day
    # e.g. site.overlay: [roads.gpkg]       # roads and names for the map
    # site.obstacle_width_m: 30.0           # of a no-fly line or point that states none
    # e.g. site.crs: EPSG:32611             # for files that state none
    # e.g. site.risk_band: 1
    # e.g. site.risk_column: risk           # of a CSV
    # e.g. site.dem_band: 1
    # e.g. site.dem_unit: ft
    # site.cell_m: 125.0
    # site.rule: auto                       # or concentration, quantile, levels
    # site.riskiest_share: 0.2
    # site.invert: false                    # the map holds rates of success, not risk

    # A real drone's base is its own home position, whatever stands here.
    # e.g. fleet.bases: ["46.71486,-114.16622"]
    # e.g. fleet.drones: 3                  # unset: one for each base, profile or URL
    # e.g. fleet.profiles: [default]        # names in config/vehicles, or files
    # e.g. fleet.cameras: [smoke]           # names in config/cameras, files, or none
    # e.g. fleet.history: history.json      # keeps when each cell was last watched
    # fleet.batteries: 1                    # sorties that each drone flies
    # fleet.method: joint                   # or kmeans
    # fleet.separation_m: 100.0
    # fleet.separate_returns: false         # keep drones apart on a Return from anywhere too
    # fleet.swap_s: 300.0                   # on the ground, to change a battery

    # Used when there are no profiles. config/vehicles/default.yaml explains every field.
    # vehicle.range_km: 50.0
    # vehicle.reserve: 0.2
    # vehicle.cruise_m_s: 10.0

    # wind.from_deg: 0.0
    # wind.speed_m_s: 0.0

    # mission.lowest_m: 90.0                # above the ground, along every leg
    # mission.highest_m: 120.0
    # mission.floor_m: 50.0                 # if a leg is flown at its lower end's altitude
    # mission.hold_s: 0.1                   # at each waypoint; PX4 v1.18 needs one
    # mission.max_items: 500
    # mission.altitude_frame: home          # or sea-level
    # mission.zone_margin_m: 50.0
    # mission.strict_ceiling: true          # stay under highest_m even where PX4 climbs early
    # mission.px4_return: false             # keep the reserve after PX4's own Return too
    # mission.firmware: px4                 # or px4-1.15, ardupilot, dji
    # e.g. mission.radio_km: 5.0            # stay within this range, and in sight of the antenna
    # mission.antenna_m: 2.0                # the base's antenna, above the ground
    # mission.radio_mhz: 2400.0             # sets the clearance that the link needs

    search.planner: imocpo-plus             # or imocpo, cpo, nhrf, dnhrf
    search.seed: 0
    # e.g. search.time_limit_s: 10.0
    # e.g. search.iterations: 5000          # in its place, for repeatable plans
    # e.g. search.workers: 2                # unset: every core
    # search.cell_bonus: 0.0
    # search.bound: false

    # replan.enabled: true
    # replan.quiet_s: 0.5                   # a burst of news is over after this silence
    # replan.longest_wait_s: 5.0
    # replan.search_s: 0.4
    # replan.battery_margin: 0.02
    # e.g. replan.iterations: 20            # in place of search_s, for repeatable runs
    # e.g. replan.stand_off_m: 150.0        # from a hotspot. Unset: 150 with a camera, else none
    # replan.hotspot_max_age_h: 24.0        # older rows of the hotspot file are skipped; 0: any age
    # replan.hotspot_min_confidence: nominal

    # link.autopilot: embedded              # or px4, to start PX4 SITL; or url
    # e.g. link.url: udpin:127.0.0.1:14540  # if set, no simulator is started
    # e.g. link.system_id: 1                # unset: the only vehicle heard
    # link.arm: false                       # allow arming a vehicle that firepatrol did not start
    # link.set_return_altitude: false       # raise RTL_RETURN_ALT where it is too low
    # link.set_failsafes: false             # give the vehicle the plan's failsafe parameters
    # link.accept_failsafes: false          # arm though its own failsafes are unsafe
    # link.accept_unknown_battery: false    # arm though it reports no charge
    # link.clear_fence: false
    # link.home_tolerance_m: 50.0
    # link.home_tolerance_up_m: 15.0
    # link.connect_timeout_s: 15.0
    # link.lost_timeout_s: 60.0
    # link.idle_timeout_s: 60.0
    # link.pause_timeout_s: 600.0
    # e.g. link.speed_factor: 50.0          # simulated seconds to a real one
    # e.g. link.px4_command: px4            # or docker or podman, to run the container
    # link.px4_image: px4io/px4-sitl:v1.18.0-rc1
    # link.ground_station_port: 14550       # where the embedded simulator can be watched; 0: nowhere
    # link.sim_battery: 1.0
    # link.sim_drain_factor: 1.0
    # link.sim_loss: 0.0
    # link.sim_delay_s: 0.0
    # link.sim_radio: false                 # terrain blocks the embedded simulator's radio
    # e.g. link.sim_version: "1.15"         # the PX4 that it follows. Unset: the plan's

    # e.g. ros.out: patrols                 # unset: out/ros under the working directory
    # e.g. ros.urls: ["udpin:127.0.0.1:14540", "udpin:127.0.0.1:14541"]  # one for each drone
    # e.g. ros.hotspots: firms.csv          # watched for new rows
    # e.g. ros.geoid_m: -16.0               # sea level above the ellipsoid; unset: ask the GNSS
    # e.g. ros.patience_s: 300.0            # after its start, the planner waits for map and status
    # e.g. ros.only: planner                # the nodes to start here: planner, vehicle, or drone2
    # ros.dated_folders: true               # a folder for each patrol
    # ros.stale_s: 5.0                      # age at which a vehicle's status is refused
