economics: {years: 5, discount_rate: 0%}
components:
  Engine: {mtbf: 50000 h, mttr: 5 h, preventive: {every: 45000 h, duration: 500 h}}
costs:
  Overhaul: {amount: 100000, per: preventive_action}
