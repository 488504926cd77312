// The model of bankstress/profitability/repricing.stan, written with one term for each bank and year.
data {
  int<lower=1> buckets;
  int<lower=1> years;
  matrix[years, buckets] market_moves;
  int<lower=1> observations;
  array[observations] int<lower=1, upper=years> year;
  vector[observations] change;
}
transformed data {
  vector[buckets] maturity = linspaced_vector(buckets, 1, buckets);
}
parameters {
  real<lower=-3, upper=3> mu;
  real<lower=0.2, upper=2> sigma;
  real<lower=0> pass_through;
  real<lower=0.001> bank_noise;
  real<lower=0.001> common_noise;
  vector[years] common_change;
}
model {
  vector[buckets] below = Phi((log(maturity) - mu) / sigma);
  vector[buckets] weights = (below - append_row(0, head(below, buckets - 1))) / below[buckets];
  mu ~ normal(0.5, 1);
  sigma ~ lognormal(-0.2, 0.4);
  pass_through ~ normal(0.7, 0.4);
  bank_noise ~ lognormal(-1, 1);
  common_noise ~ lognormal(-2, 1);
  common_change ~ normal(pass_through / dot_product(weights, maturity) * (market_moves * weights), common_noise);
  change ~ normal(common_change[year], bank_noise);
}
