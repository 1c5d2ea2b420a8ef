# A 640 x 512 thermal camera that looks straight down. smoke.yaml explains each field.
# THE RANGE IS AN ASSUMPTION, and a canopy hides more than this profile allows for.
format_version: 1
name: thermal
across_deg: 46.0
tall_deg: 37.0
mount: fixed
down_deg: 90.0
range_m: 200.0
target_height_m: 0.0
pictures_per_s: 0.5
