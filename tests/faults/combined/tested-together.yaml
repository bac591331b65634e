requirements: {availability: {min: 0.40}}
components:
  Det: {quantity: 20, mtbf: 10 years, mttr: 1 h, corrective: {hidden: true}, tasks: {test: {kind: inspection, every: 1 year}}}
