mission: 1000 h
repair_allowance: 4 h
requirements: {dependability: {min: 0.995}}
components:
  Pump: {quantity: 2, required: 1, mtbf: 5000 h, mttr: 20 h, preventive: {every: 400 h, duration: 40 h}}
