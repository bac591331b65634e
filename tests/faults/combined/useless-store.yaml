economics: {years: 10, discount_rate: 0%}
components:
  Pump: {mtbf: 1000 h, mttr: 24 h, corrective: {crews: V}}
crews: {V: {delay: 72 h}}
costs: {Fix: {amount: 1000, per: failure}}
alternatives:
  Plain: {}
  Same with a store: {components: {Pump: {corrective: {pool: S}}}, pools: {S: {stock: 1000}}, costs: {Store: {amount: 4000, year: 0}}}
