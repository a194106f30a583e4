name: Outbreak forecast
description: >
  Fits a model to case counts on a contact network, and reports a forecast under several scenarios.
create_dir: false
