# The data are SIMULATED. Run `Rscript cpue.R` in this folder to write cpue.csv and
# cpue-answers.csv: what R's lm and glm make of them, by the equations of docs/methods/trawl.md.
# Every fit is to the records themselves, and every gradient is by finite differences.

set.seed(2000)
n <- 700
year <- sample(2001:2006, n, replace = TRUE)
drags <- data.frame(
  year = year,
  month = sample(12, n, replace = TRUE),
  vessel = sample(c("A", "B", "C", "D"), n, replace = TRUE, prob = c(2, 4, 1, 1)),
  Zone = sample(c("north", "south"), n, replace = TRUE, prob = c(1, 2)),
  depth_m = round(runif(n, 60, 380 - 20 * (year - 2001))), # the fleet moves inshore
  effort_h = round(runif(n, 1, 5), 1)
)
eta <- with(drags, 2.5 - 0.12 * (year - 2001) + 0.3 * (year == 2004) - 0.008 * depth_m +
  0.5 * (vessel == "B") - 0.6 * (Zone == "north") + 0.3 * (month > 6))
caught <- runif(n) < plogis(eta - 0.3)
drags$catch_kg <- signif(caught * drags$effort_h * rlnorm(n, eta, 0.9), 4)
write.csv(drags, "cpue.csv", row.names = FALSE, quote = FALSE)

records <- with(drags, data.frame(
  cpue = catch_kg / effort_h,
  year = factor(year),
  season = cut(month, c(0, 3, 6, 9, 12), c("Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec")),
  vessel = factor(vessel),
  Zone = factor(Zone),
  depth = cut(depth_m, c(0, 150, 200, 300, Inf), c("<150", "150-200", "200-300", "300+"),
    right = FALSE
  )
))
positives <- subset(records, cpue > 0)
years <- levels(records$year)
factors <- c("year", "season", "vessel", "Zone", "depth")
terms <- reformulate(factors)
exact <- glm.control(epsilon = 1e-15, maxit = 200)

answers <- list()
note <- function(...) {
  parts <- list(...)
  value <- parts[[length(parts)]]
  name <- do.call(paste, c(parts[-length(parts)], sep = "/"))
  answers[[length(answers) + 1]] <<- data.frame(name, value = sprintf("%.15g", value))
}
note_interval <- function(case, name, place, value, se, lower, upper) {
  note(case, name, place, "value", value)
  note(case, name, place, "se", se)
  note(case, name, place, "lower", lower)
  note(case, name, place, "upper", upper)
}

note_coefficients <- function(case, name, fit, t) {
  label <- sub(paste0("^(", paste(factors, collapse = "|"), ")"), "\\1=", names(coef(fit)))
  label[1] <- "intercept"
  se <- sqrt(diag(vcov(fit)))
  note_interval(case, name, label, coef(fit), se, coef(fit) - t * se, coef(fit) + t * se)
}

# `series` gives a value for each year from the coefficients.
note_series <- function(case, name, series, beta, covariance, t, shift = 0) {
  gradient <- sapply(seq_along(beta), function(j) {
    step <- replace(0 * beta, j, 1e-5)
    (series(beta + step) - series(beta - step)) / 2e-5
  })
  value <- series(beta)
  se <- sqrt(diag(gradient %*% covariance %*% t(gradient)))
  reach <- exp(t * se / (value + shift))
  lower <- (value + shift) / reach - shift
  upper <- (value + shift) * reach - shift
  note_interval(case, name, years, value, se, lower, upper)
}

note_trend <- function(case, name, values) {
  line <- lm(log(values) ~ as.numeric(years))
  slope <- coef(line)[2]
  limits <- expm1(confint(line)[2, ])
  se <- exp(slope) * sqrt(vcov(line)[2, 2])
  note_interval(case, name, "estimate", expm1(slope), se, limits[1], limits[2])
}

in_year <- function(rows, y) {
  rows$year[] <- y
  model.matrix(terms, rows)
}
commonest <- function(rows) {
  data.frame(lapply(rows[factors], function(f) factor(names(which.max(table(f))), levels(f))))
}

# `expected(beta, X)` is the CPUE predicted for rows X of the design matrix.
note_yearly <- function(case, rows, mean_in_year, expected, beta, covariance, t, shift = 0) {
  index <- function(beta) {
    means <- sapply(years, function(y) mean_in_year(beta, y))
    means / mean(means)
  }
  usual <- commonest(rows)
  predicted <- function(beta) sapply(years, function(y) expected(beta, in_year(usual, y)))
  note_series(case, "index", index, beta, covariance, t)
  note_series(case, "predicted_cpue", predicted, beta, covariance, t, shift)
  note_trend(case, "trend", index(beta))
  note_trend(case, "predicted_trend", predicted(beta))
  note(case, "nominal", years, "value", tapply(rows$cpue, rows$year, mean))
  note(case, "n", "estimate", "value", nrow(rows))
}

note_rate <- function(case, fit, rows) {
  note_coefficients(case, "coefficient", fit, qt(0.975, fit$df.residual))
  note(case, "sigma", "estimate", "value", sqrt(summary(fit)$dispersion))
  note(case, "r_squared", "estimate", "value", 1 - fit$deviance / fit$null.deviance)
  depth_effect <- predict(fit, type = "terms")[, "depth"] # centred on its mean
  note(case, "influence", years, "value", exp(tapply(depth_effect, rows$year, mean)))
}

lognormal <- function(case, rows, fraction) {
  delta <- fraction * mean(rows$cpue)
  rows$logged <- log(rows$cpue + delta)
  fit <- lm(update(terms, logged ~ .), rows)
  note_rate(case, glm(update(terms, logged ~ .), gaussian, rows), rows)
  note(case, "delta", "estimate", "value", delta)
  note(case, "f_statistic", "estimate", "value", summary(fit)$fstatistic[1])
  standardised <- resid(fit) / sqrt(mean(resid(fit)^2))
  note(case, "skewness", "estimate", "value", mean(standardised^3))
  note(case, "kurtosis", "estimate", "value", mean(standardised^4) - 3)

  X <- model.matrix(fit)
  mean_in_year <- function(beta, y) {
    mean((rows$cpue + delta) * exp((in_year(rows, y) - X) %*% beta) - delta)
  }
  expected <- function(beta, X) exp(X %*% beta) - delta
  t <- qt(0.975, fit$df.residual)
  note_yearly(case, rows, mean_in_year, expected, coef(fit), vcov(fit), t, delta)
  invisible(function(row) sapply(years, function(y) expected(coef(fit), in_year(row, y))))
}

delta_model <- function(case, rate, bias_correction) {
  presence <- glm(update(terms, cpue > 0 ~ .), binomial, records, control = exact)
  note_rate(case, rate, positives)
  note_coefficients(case, "presence_coefficient", presence, qnorm(0.975))
  explained <- 1 - presence$deviance / presence$null.deviance
  note(case, "presence_r_squared", "estimate", "value", explained)

  own <- seq_along(coef(rate))
  beta <- c(coef(rate), coef(presence))
  covariance <- diag(0, length(beta))
  covariance[own, own] <- vcov(rate)
  covariance[-own, -own] <- vcov(presence)
  expected <- function(beta, X) plogis(X %*% beta[-own]) * exp(X %*% beta[own] + bias_correction)
  mean_in_year <- function(beta, y) mean(expected(beta, in_year(records, y)))
  note_yearly(case, records, mean_in_year, expected, beta, covariance, qt(0.975, rate$df.residual))
}

lognormal("lognormal", records, 0.05)
lognormal("no-delta", positives, 0)

logged <- glm(update(terms, log(cpue) ~ .), gaussian, positives)
delta_model("delta-lognormal", logged, summary(logged)$dispersion / 2)
delta_model("delta-gamma", glm(update(terms, cpue ~ .), Gamma("log"), positives, control = exact), 0)

# At the poorest levels, a large delta outweighs the prediction.
predict_at <- lognormal("large-delta", records, 0.5)
poorest <- commonest(records)
poorest$season[] <- "Jan-Mar"
poorest$vessel[] <- "A"
poorest$Zone[] <- "north"
poorest$depth[] <- "300+"
note("poorest", "predicted_cpue", years, "value", predict_at(poorest))

write.csv(do.call(rbind, answers), "cpue-answers.csv", row.names = FALSE, quote = FALSE)
