fleet: {hours_per_year: 50}
requirements: {achieved_availability: {min: 0.9}}
components:
  Gen: {mtbf: 2000 h, mttr: 10 h, tasks: {svc: {kind: preventive, every: 730 h, duration: 5 h}}}
