// Equations 6 to 8 of GFSR April 2020, Online Annex 4.1, for one book in one country.
// Banks share their regressors, so each year's count, mean and scatter carry all that their data can say.
data {
  int<lower=1> buckets;
  int<lower=0> years;  // With none, the draws are the prior's.
  int<lower=0, upper=1> back_book;
  matrix[years, buckets] market_moves;
  vector<lower=1>[years] banks;
  vector[years] mean_change;
  real<lower=0> scatter;  // Squared distances from each year's mean, summed.
}
transformed data {
  vector[buckets] maturity = linspaced_vector(buckets, 1, buckets);
  vector[buckets] log_maturity = log(maturity);
  real within_years = sum(banks) - years;
}
parameters {
  real<lower=-3, upper=3> mu;
  real<lower=0.2, upper=2> sigma;
  // The long-run effect of a lasting one-point rise, which the data pin down apart from the maturity.
  real<lower=0> pass_through;
  real<lower=0.001> bank_noise;
  real<lower=0.001> common_noise;
}
model {
  vector[buckets] below = Phi((log_maturity - mu) / sigma);
  vector[buckets] weights = (below - append_row(0, head(below, buckets - 1))) / below[buckets];
  real sensitivity = back_book ? pass_through / dot_product(weights, maturity) : pass_through;
  mu ~ normal(0.5, 1);
  sigma ~ lognormal(-0.2, 0.4);
  pass_through ~ normal(0.7, 0.4);
  bank_noise ~ lognormal(-1, 1);
  common_noise ~ lognormal(-2, 1);
  if (years > 0) {
    mean_change ~ normal(sensitivity * (market_moves * weights), sqrt(square(common_noise) + square(bank_noise) ./ banks));
    target += -within_years * log(bank_noise) - scatter / (2 * square(bank_noise));
  }
}
