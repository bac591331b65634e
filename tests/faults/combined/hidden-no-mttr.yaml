economics: {years: 10, discount_rate: 0%}
components:
  Valve:
    mtbf: 4000 h
    corrective: {hidden: true}
    tasks: {test: {kind: inspection, every: 1 year}}
costs:
  Fix: {amount: 1000, per: failure}
