economics: {years: 10, discount_rate: 0%}
fleet: {units: 100, hours_per_year: 0}
components:
  Unit: {mtbf: 1000 h, mttr: 5 h, dormant_life: {exponential: {mean: 5 years}}}
costs:
  Fix: {amount: 1000, per: failure}
  Buy: {amount: 50000, year: 0}
alternatives:
  Cheap: {}
  Sealed: {components: {Unit: {dormant_life: {exponential: {mean: 50 years}}}}, costs: {Buy: {amount: 80000}}}
