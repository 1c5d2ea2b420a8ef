# A daylight camera that looks along the aircraft's nose for smoke.
# THE RANGE IS AN ASSUMPTION: no measured range for spotting smoke from a drone was found.
# Copy this file and enter your own camera's figures.
format_version: 1
name: smoke
across_deg: 70.0          # the picture's width
tall_deg: 43.0            # and its height
mount: fixed              # held at one angle and steadied; `gimbal` lets the plan turn it
down_deg: 15.0            # the middle of the picture, below the horizon; 90 is straight down
# pan_limit_deg: 150.0    # a gimbal turns this far to either side of the nose
# up_limit_deg: 20.0      # and this far above the horizon
range_m: 1400.0           # the farthest that a fire is found, from the lens
# pixels_across: 640      # in place of range_m: the sensor's width,
# smallest_target_m: 1.0  # the smallest fire or plume that must be found,
# pixels_on_target: 2.0   # and the pixels that it must span
target_height_m: 30.0     # what is sought lies this far above the ground: a plume's top
pictures_per_s: 0.5       # pictures that are examined
