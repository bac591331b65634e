simulation: {duration: 2000 h}
requirements: {operational_availability: {min: 0.99}}
components:
  Pump: {quantity: 2, life: {weibull: {shape: 3, scale: 10000 h}}, mttr: 100 h, corrective: {crews: C}}
crews: {C: {delay: 24 h}}
alternatives:
  Many fitters: {}
  One fitter: {crews: {C: {max_tasks: 1}}}
