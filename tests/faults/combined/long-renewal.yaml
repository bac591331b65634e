economics: {years: 10, discount_rate: 0%}
components:
  A: {life: {weibull: {shape: 4, scale: 1500 h}}, mttr: 10 h, corrective: {crews: C, cost: 5000}, tasks: {t: {kind: preventive, every: 1000 h, duration: 10 h, crews: C, cost: 500}}}
crews: {C: {delay: 120 h}}
alternatives:
  Own upkeep: {costs: {Fee: {amount: 0, per: year}}}
  Flat contract: {costs: {Fee: {amount: 10500, per: year}}, components: {A: {corrective: {cost: 0}, tasks: {t: {cost: 0}}}}}
