# SIMULATED data, and R's answers for the fit in docs/methods/jig.md.
# Run from this folder: Rscript monthly-biomass.R
set.seed(1998)

pattern <- c(0.62, 0.42, 0.38, 0.36, 0.45, 0.55, 0.62, 0.72, 1, 0.85, 0.42, 0.53)
months <- data.frame(year = rep(2001:2008, each = 12), month = 1:12)
n <- nrow(months)
months$effort <- round(pattern * seq(2e5, 7e5, length.out = n) * runif(n, 0.5, 1.5))
months$effort[35] <- 0     # a closed month
months$effort[62] <- 3000  # too little to fit
pulse <- as.numeric(months$month >= 5)

simulate_catch <- function(first, q, immigration, sigma, g) {
  u <- rep(first, n)
  for (t in 2:n) {
    catch <- u[t - 1] * months$effort[t - 1]
    expected <- u[t - 1] * exp(-g / 12) + q * immigration * pulse[t] - q * catch
    repeat {
      u[t] <- rnorm(1, expected, sigma)
      if (u[t] >= 0.05 * u[t - 1]) break
    }
  }
  u * months$effort
}
months$catch_t <- round(simulate_catch(0.003, 0.465e-6, 1479, 0.00015, g = 1), 3)
write.csv(months, "monthly-biomass.csv", row.names = FALSE)

usable <- months$effort >= 5000
steps <- 1 + which(usable[-1] & usable[-n])
regress <- function(catch, g) {
  u <- catch / months$effort
  lm(u[steps] ~ 0 + pulse[steps] + catch[steps - 1], offset = u[steps - 1] * exp(-g / 12))
}
parameters <- function(fit) {
  b <- unname(coef(fit))
  c(q = -b[2], immigration = -b[1] / b[2], sigma = sqrt(mean(residuals(fit)^2)))
}
fit <- regress(months$catch_t, g = 1)
best <- parameters(fit)

unfished <- numeric(2400)
for (t in 2:2400) {
  unfished[t] <- unfished[t - 1] * exp(-1 / 12) + best[["immigration"]] * ((t - 1) %% 12 >= 4)
}

nll <- function(g) -as.numeric(logLik(regress(months$catch_t, g)))
optimum <- optimize(nll, c(0, 12), tol = 1e-9)
excess <- function(g) nll(g) - optimum$objective - qchisq(0.95, 1) / 2

cpue <- months$catch_t / months$effort
draws <- replicate(5000, {
  catch <- simulate_catch(cpue[1], best[["q"]], best[["immigration"]], best[["sigma"]], g = 1)
  parameters(regress(catch, g = 1))
})
stopifnot(draws > 0)

answers <- c(
  best,
  n = length(steps),
  pristine = mean(tail(unfished, 3)),
  last_fitted_cpue = unname(tail(fitted(fit), 1)),
  last_spawning_biomass = mean(tail(cpue, 3)) / best[["q"]],
  best_g = optimum$minimum,
  best_g.lower = uniroot(excess, c(0, optimum$minimum), tol = 1e-9)$root,
  best_g.upper = uniroot(excess, c(optimum$minimum, 12), tol = 1e-9)$root,
  se = apply(draws, 1, sd),
  lower = apply(draws, 1, quantile, 0.025),
  upper = apply(draws, 1, quantile, 0.975)
)
write.csv(
  data.frame(name = names(answers), value = answers),
  "monthly-biomass-answers.csv", row.names = FALSE
)
