name: Outbreak forecast
description: >
  Fits a model to the counts of a region or an institution, and reports a forecast under scenarios.
create_dir: false
