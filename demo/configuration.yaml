# No default_config: it would start discovery and cloud integrations.
homeassistant:
  name: Home
  latitude: 52.5
  longitude: 13.4
  elevation: 0
  unit_system: metric
  time_zone: Europe/Berlin
  country: DE
  currency: EUR

frontend:
config:
recorder:
history:
logbook:
energy:
automation: !include automations.yaml

simulated_home:
