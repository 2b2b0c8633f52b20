# R's answers for the projection in docs/methods/jig.md, from the SIMULATED monthly-biomass.csv.
# Run from this folder: Rscript monthly-projection.R
months <- read.csv("monthly-biomass.csv")
cpue <- months$catch_t / months$effort
q <- 0.465e-6
immigration <- 1479
g <- c(rep(2.5, 3), rep(0.5, 9))
pulse <- 1:12 >= 5
closed <- tapply(months$effort, months$month, mean)
closed <- as.vector(closed / max(closed))
open <- replace(closed, 9:11, 1)
before <- c(12, 1:11)

unfished <- numeric(12)
for (m in rep(1:12, 300)) {
  unfished[m] <- unfished[before[m]] * exp(-g[before[m]] / 12) + immigration * pulse[m]
}
pristine <- mean(unfished[10:12])

# Ten years on from the last December, in CPUE. The result has a row for each trajectory.
project <- function(effort, sigma, threshold, n, redraw = FALSE) {
  set.seed(1998)
  u <- rep(tail(cpue, 1), n)
  last_spawning <- mean(tail(cpue, 3)) / q
  catch <- pmin(u * effort[12], 0.95 * u / q)
  catches <- spawning <- matrix(0, n, 10)
  for (year in 1:10) {
    share <- pmin(last_spawning / (threshold * pristine), 1)
    for (m in 1:12) {
      expected <- u * exp(-g[before[m]] / 12) + q * share * immigration * pulse[m] - q * catch
      least <- 0.05 * u
      sd <- rep_len(share * sigma, n)
      u <- rnorm(n, expected, sd)
      while (redraw && any(low <- u < least)) u[low] <- rnorm(sum(low), expected[low], sd[low])
      u <- pmax(u, least)
      catch <- pmin(u * effort[m], 0.95 * u / q)
      catches[, year] <- catches[, year] + catch
      if (m >= 10) spawning[, year] <- spawning[, year] + u / q / 3
    }
    last_spawning <- spawning[, year]
  }
  data.frame(
    yield = rowMeans(catches),
    final_yield = catches[, 10],
    spawning_biomass = spawning[, 10],
    depletion = spawning[, 10] / pristine,
    lowest_depletion = do.call(pmin, as.data.frame(spawning)) / pristine
  )
}

# Without noise. Immigration is cut at the second effort, and the catch is capped at the third.
answers <- c()
for (effort in c(200000L, 900000L, 2500000L)) {
  outcome <- list(
    closed = project(effort * closed, 0, threshold = 0.5, n = 1),
    open = project(effort * open, 0, threshold = 0.5, n = 1)
  )
  answers <- c(answers, unlist(setNames(list(outcome), paste0("exact.", effort))))
}
peak <- optimize(function(e) project(e * closed, 0, 0.5, 1)$yield, c(1e5, 1.5e6), maximum = TRUE)
answers <- c(answers, exact.max_yield = peak$objective, exact.effort_at_max_yield = peak$maximum)

# With noise. A quantile's standard error is half the gap between those a binomial error away.
n <- 20000
with_error <- function(x, p) {
  near <- quantile(x, p + c(-1, 0, 1) * sqrt(p * (1 - p) / n), names = FALSE)
  c(value = near[2], se = (near[3] - near[1]) / 2)
}
at_risk <- function(effort, ...) project(effort, 0.00114, 0.2, n, ...)$lowest_depletion < 0.2
mean_of <- function(x) c(value = mean(x), se = sd(x) / sqrt(n))
for (rule in c("floor", "redraw")) {
  outcome <- project(3e5 * closed, 0.00114, 0.2, n, redraw = rule == "redraw")
  found <- list(
    risk = mean_of(outcome$lowest_depletion < 0.2),
    yield = with_error(outcome$yield, 0.5),
    yield_lower = with_error(outcome$yield, 0.025),
    yield_upper = with_error(outcome$yield, 0.975),
    depletion = with_error(outcome$depletion, 0.5),
    lowest_depletion = with_error(outcome$lowest_depletion, 0.05)
  )
  answers <- c(answers, unlist(setNames(list(found), rule)))
}
answers <- c(
  answers,
  floor.risk_saved = mean_of(at_risk(3e5 * open) - at_risk(3e5 * closed)),
  floor.effort_at_risk_target =
    uniroot(function(e) mean(at_risk(e * closed)) - 0.4, c(0, 1e6), tol = 100)$root
)
write.csv(
  data.frame(name = names(answers), value = answers),
  "monthly-projection-answers.csv", row.names = FALSE
)
