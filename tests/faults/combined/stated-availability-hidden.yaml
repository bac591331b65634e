requirements: {availability: {min: 0.98}, achieved_availability: {min: 0.98}}
components:
  A: {mttr: 10 h, corrective: {hidden: true}, tasks: {t: {kind: inspection, every: 500 h}}}
alternatives:
  As rate: {components: {A: {mtbf: 990 h}}}
  As availability: {components: {A: {availability: 0.99}}, requirements: {operational_availability: {min: 0.5}}}
