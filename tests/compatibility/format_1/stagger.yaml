simulation: {duration: 1 year, histories: 20}
components:
  Pump: {mtbf: 3000 h, mttr: 10 h, quantity: 2, required: 1, preventive: {every: 500 h, duration: 2 h, stagger: false}}
  Fan:
    mtbf: 5000 h
    mttr: 4 h
    quantity: 2
    required: 1
    tasks: {Clean: {kind: preventive, every: 1 month, duration: 1 h, stagger: true}}
