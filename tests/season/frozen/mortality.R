# A simulated season, with Z and the line of F on effort by lm, and a cohort analysis.
source("answers.R")
set.seed(3)
period <- 1:12
effort <- round(runif(12, 60, 220))
directed_percent <- round(runif(12, 50, 90))
effective <- effort * directed_percent / max(directed_percent)
f <- round(0.0015 * effective * exp(rnorm(12, 0, 0.1)), 4)
z <- f + 0.08
catch_number <- round(1e6 * exp(z - cumsum(z)) * f / z * (1 - exp(-z)))
write_table(data.frame(period, catch_number, effort, directed_percent, f), "mortality.csv")

# The slope, its standard error and its limits. Jolicoeur & Mosimann's are b·(√(B + 1) ± √B).
slope <- function(x, y, regression) {
  fit <- lm(y ~ x)
  se <- coef(summary(fit))[2, 2]
  if (regression == "ols") return(c(coef(fit)[2], se, confint(fit)[2, ]))
  b <- sign(cor(x, y)) * sd(y) / sd(x)
  B <- qf(0.95, 1, df.residual(fit)) * (1 - cor(x, y)^2) / df.residual(fit)
  c(b, se, sort(b * (sqrt(B + 1) + c(-1, 1) * sqrt(B))))
}
chosen <- 3:11
for (regression in c("ols", "geometric-mean")) {
  name <- function(quantity) paste0(regression, "/", quantity)
  z <- slope(chosen, -log(catch_number / effective)[chosen], regression)
  mean_f <- mean(f[chosen])
  estimate(name("z"), z[1], z[2], limits = z[3:4])
  estimate(name("m"), z[1] - mean_f, z[2], limits = z[3:4] - mean_f)
  q <- slope(effective, f, regression)
  estimate(name("q"), q[1], q[2], limits = q[3:4])
  answer(name("intercept:value"), mean(f) - q[1] * mean(effective))
  answer(name("t_statistic:value"), cor.test(effective, f)$statistic)
}
intercept <- coef(summary(lm(f ~ effective)))[1, ]
estimate("ols/intercept", intercept[1], intercept[2], 10)

m <- 0.08
cohort <- function(final_f) {
  n <- catch_number[12] * (final_f + m) / final_f / (1 - exp(-final_f - m))
  for (i in 11:1) n <- c(n[1] * exp(m) + catch_number[i] * exp(m / 2), n)
  list(n0 = n[1], f = c(-diff(log(n)) - m, final_f))
}
excess <- function(final_f) mean(cohort(final_f)$f[chosen]) - (0.3 - m)
final_f <- uniroot(excess, c(0.01, 5), tol = 1e-13)$root
answer(c("from-z/final_f:value", "from-z/n0:value"), c(final_f, cohort(final_f)$n0))
answer("stated/n0:value", cohort(0.2)$n0)
answer("stated/mean_f:value", mean(cohort(0.2)$f[chosen]))
write_answers("mortality")
