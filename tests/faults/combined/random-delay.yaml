requirements: {operational_availability: {min: 0.87}}
components:
  Pump: {quantity: 3, mtbf: 2000 h, mttr: 8 h, corrective: {crews: Vendor}}
crews: {Vendor: {delay: {lognormal: {median: 48 h, sigma: 1.2}}}}
alternatives:
  Three fitters: {crews: {Vendor: {max_tasks: 3}}}
  Two fitters: {crews: {Vendor: {max_tasks: 2}}}
