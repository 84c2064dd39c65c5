#!/bin/sh
# How stored.tar.xz was written: in an empty folder, with the `wad` of commit f8e0286 on the path.
set -e
cat > network.csv <<END
id,role,lat_deg,lon_deg,height_m,rough
0128,monitor,43.0,141.3,205,yes
0214,monitor,36.8,140.8,76,yes
3011,monitor,35.9,139.5,63,yes
0356,monitor,34.7,135.2,85,yes
0087,monitor,33.7,130.5,49,yes
0058,user,36.1,137.3,813,yes
0083,user,33.5,133.6,71,yes
END
cat > settings.toml <<END
format_version = 1

[ionosphere]
algorithm = "kriging"

[ionosphere.kriging]
threat_table = "threats.toml"

[receiver]
smoothing_s = 50

[evaluation]
map_users = 16
plotted_users = 1
END
cat > campaign.toml <<END
data = "data"
days = [2024-03-20]

[configurations.kriging]
config = "settings.toml"
END
wad simulate --stations network.csv --hours 0.5 --out data --quiet
wad threat-model data --include default --label "tiny network" --out threats.toml --quiet
wad replay data --config settings.toml --satellites --out results --no-report --quiet
wad user data --messages results/messages.ems --config settings.toml --out heard --no-report --quiet
wad compare data --config settings.toml --iono planar --iono kriging --out comparison --no-report --quiet
wad campaign campaign.toml --out campaign --workers 1 --no-report --quiet
tar --create --xz --sort=name --owner=0 --group=0 --numeric-owner --mtime=2024-03-21 --file stored.tar.xz *
