mission: 10 h
economics: {years: 10, discount_rate: 0%}
fleet: {hours_per_year: 100}
requirements: {operational_availability: {min: 0.99}}
components:
  Gen: {mttr: 200 h, dormant_life: {exponential: {mean: 4000 h}}}
costs: {Fix: {amount: 1000, per: failure}}
alternatives:
  As rate: {components: {Gen: {mtbf: 995 h}}}
  As reliability: {components: {Gen: {reliability: 0.99}}}
