# A simulated season with a pulse of recruits in period 13, fitted by lm and nls.
source("answers.R")
set.seed(6)
period <- 1:24
effort <- round(runif(24, 20, 90))
mean_weight_g <- round(seq(30, 60, length.out = 24), 1)
catch_kg <- numeric(24)
n <- 1e6
for (i in period) {
  if (i == 13) n <- n + 4e5
  caught <- 0.001 * effort[i] * n * exp(-0.015 + rnorm(1, 0, 0.03))
  catch_kg[i] <- round(caught * mean_weight_g[i] / 1000)
  n <- n * exp(-0.03) - caught * exp(-0.015)
}
write_table(data.frame(period, catch_kg, mean_weight_g, effort), "depletion.csv")
catch <- 1000 * catch_kg / mean_weight_g

# A ratio of two functions of the coefficients. Fieller's limits are the ratios r at which
# top − r·bottom is just significant.
ratio <- function(name, fit, top, bottom) {
  b <- coef(fit)
  se <- function(f) sqrt(drop(slopes(f, b) %*% vcov(fit) %*% slopes(f, b)))
  excess <- function(r) {
    difference <- function(b) top(b) - r * bottom(b)
    abs(difference(b)) / se(difference) - qt(0.975, df.residual(fit))
  }
  value <- top(b) / bottom(b)
  limit <- function(by) uniroot(excess, sort(value * c(1, by)), tol = 1e-12 * value)$root
  estimate(name, value, se(function(b) top(b) / bottom(b)), limits = c(limit(0.1), limit(10)))
}
coefficient <- function(name, fit, i) {
  estimate(name, coef(fit)[i], sqrt(vcov(fit)[i, i]), df.residual(fit))
}

# The closed models are fitted before the pulse, and the season then ends.
early <- 1:12
before <- -(cumsum(catch) - catch)
leslie <- lm(catch / effort ~ before, subset = early)
ratio("leslie/n0", leslie, function(b) b[1], function(b) b[2])
ratio("leslie/escapement", leslie, function(b) b[1] - b[2] * sum(catch[early]), function(b) b[1])
coefficient("leslie/q", leslie, 2)
spent <- -(cumsum(effort) - effort / 2)
delury <- lm(log(catch / effort) ~ spent, subset = early)
ratio("delury/n0", delury, function(b) exp(b[1]), function(b) b[2])
coefficient("delury/q", delury, 2)

# q·N through the season, for b = (q·N₀, q·pulse, q, and M if it is estimated).
m_of <- function(b) if (length(b) == 4) b[4] else 0.03
stock <- function(b, removed = catch) {
  m <- m_of(b)
  n <- b[1]
  for (i in period) n[i + 1] <- n[i] * exp(-m) - b[3] * removed[i] * exp(-m / 2) + (i == 12) * b[2]
  n
}
predicted <- function(b) effort * stock(b)[period] * exp(-m_of(b) / 2)
control <- nls.control(tol = 1e-7, nDcentral = TRUE)
start <- c(1000, 400, 0.001)
fits <- list(
  normal = nls(catch ~ predicted(b), start = list(b = start), control = control),
  lognormal = nls(log(catch) ~ log(predicted(b)), start = list(b = start), control = control),
  free = nls(log(catch) ~ log(predicted(b)), start = list(b = c(start, 0.03)), control = control)
)
for (case in names(fits)) {
  fit <- fits[[case]]
  name <- function(quantity) paste0(case, "/", quantity)
  q <- function(b) b[3]
  final <- function(b) stock(b)[25]
  ratio(name("n0"), fit, function(b) b[1], q)
  ratio(name("pulse_1"), fit, function(b) b[2], q)
  ratio(name("final_abundance"), fit, final, q)
  ratio(name("escapement"), fit, final, function(b) stock(b, 0 * catch)[25])
  coefficient(name("q"), fit, 3)
  answer(name("sigma:value"), sigma(fit))
}
coefficient("free/m", fits$free, 4)

# Limits stop at what is possible.
answer("free/m:lower", max(answers["free/m:lower"], 0))
answer("free/escapement:upper", min(answers["free/escapement:upper"], 1))
write_answers("depletion")
