mission: 100 h
figure_of_merit: operational_availability
economics: {years: 10, discount_rate: 0%}
requirements: {operational_availability: {min: 0.99}}
components:
  Pump: {quantity: 2, required: 1, mtbf: 5000 h, mttr: 10 h}
  Boiler: {mtbf: 50000 h, mttr: 10 h, preventive: {every: 1000 h, duration: 50 h}}
costs:
  Buy: {amount: 1000, year: 0}
alternatives:
  Unlimited spares: {}
  One spare: {components: {Pump: {spares: 1}}, costs: {Buy: {amount: 1100}}}
