# Simulated weights, with yields by integrate, Fmax by optimize and F0.1 by uniroot.
source("answers.R")
set.seed(4)
weight <- round(300 * (1 - exp(-0.2 * (1:14 + 2)))^3 * exp(rnorm(14, 0, 0.02)), 1)
write_table(data.frame(period = 1:14, weight), "ypr.csv")

# Kilograms from 1,000 kg: the integral of F·N·w, with ln w straight between the periods.
yield <- function(f, onset, m = 0.04) {
  log_weight <- approxfun(1:14, log(weight / weight[1]), rule = 2)
  rate <- function(t) 1000 * f * exp(log_weight(t) - m * (t - 1) - f * (t - onset))
  sum(sapply(onset:14, function(i) integrate(rate, i, i + 1, rel.tol = 1e-12)$value))
}
for (onset in c(1, 4)) {
  slope <- function(f) (yield(f + 1e-6, onset) - yield(f - 1e-6, onset)) / 2e-6
  fmax <- optimize(yield, c(0.01, 1), onset = onset, maximum = TRUE, tol = 1e-10)$maximum
  f01 <- uniroot(function(f) slope(f) - slope(0) / 10, c(0.01, 1), tol = 1e-12)$root
  answer(paste(c("fmax", "f01"), onset), c(fmax, f01))
  for (f in c(0.1, 0.2, 0.3, 0.4)) answer(paste("yield", onset, f), yield(f, onset))
}
write_answers("ypr")
