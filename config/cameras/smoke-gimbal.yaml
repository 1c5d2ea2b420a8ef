# The camera of smoke.yaml, which explains each field, on a gimbal that the plan turns.
# THE RANGE IS AN ASSUMPTION. Enter your own gimbal's limits too.
format_version: 1
name: smoke-gimbal
across_deg: 70.0
tall_deg: 43.0
mount: gimbal
down_deg: 15.0            # where it rests
pan_limit_deg: 150.0
up_limit_deg: 20.0
range_m: 1400.0
target_height_m: 30.0
pictures_per_s: 0.5
