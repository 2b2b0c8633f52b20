# The data are SIMULATED. Run `Rscript patterns.R` in this folder to write patterns.csv and
# patterns-answers.csv: the drags cleaned, pooled and tabulated in R, as docs/methods/trawl.md says.

set.seed(2001)
n <- 500
drags <- data.frame(
  drag_id = 1:n,
  vessel = sample(c("A", "B", "C"), n, replace = TRUE),
  date = sprintf("%d-05-%02d", sample(2001:2004, n, replace = TRUE), sample(20, n, replace = TRUE)),
  longitude = round(runif(n, 17, 27), 2),
  depth_m = round(runif(n, 40, 340)),
  effort_h = round(rlnorm(n, 1, 0.55), 2)
)
drags$catch_kg <- round((runif(n) < 0.7) * drags$effort_h * rlnorm(n, 2.3, 1.4), 1)
drags$total_catch_kg <- ceiling(drags$catch_kg + rlnorm(n, 4.5, 1))
drags$total_catch_kg[sample(n, 20)] <- NA
write.csv(drags, "patterns.csv", row.names = FALSE, quote = FALSE, na = "")

# --max-depth 300 --duration 60-390 --cpue-quantile 0.95
drags$year <- substr(drags$date, 1, 4)
drags <- subset(drags, depth_m < 300 & effort_h >= 1 & effort_h <= 6.5)
cpue <- drags$catch_kg / drags$effort_h
drags <- drags[cpue <= ave(cpue, drags$year, FUN = function(x) quantile(x, 0.95)), ]

# --pool vessel-day --area-breaks 20,25 --area-names west,south,east --depth-factor depth:100
days <- do.call(rbind, lapply(split(drags, paste(drags$vessel, drags$date)), function(day) {
  last <- day[which.max(day$drag_id), ]
  data.frame(
    year = last$year, longitude = last$longitude, depth_m = mean(day$depth_m), drags = nrow(day),
    effort = sum(day$effort_h), cpue = sum(day$catch_kg) / sum(day$effort_h)
  )
}))
days$area <- cut(days$longitude, c(0, 20, 25, 99), c("west", "south", "east"), right = FALSE)
days$depth <- cut(days$depth_m, 100 * 0:3, c("0-100", "100-200", "200-300"), right = FALSE)
days$class <- cut(days$cpue, c(-1, 0, 3, 10, 25, 80, Inf), 0:5)
days$period <- ifelse(days$year < 2003, "2001-2002", "2003-2004")

answers <- data.frame(
  name = c("n", "drags", "mean_cpue", "zero_share"),
  value = c(nrow(days), nrow(drags), mean(days$cpue), mean(days$cpue == 0))
)
note <- function(name, table) {
  cells <- as.data.frame(as.table(table))
  place <- do.call(paste, c(cells[-ncol(cells)], sep = "/"))
  answers <<- rbind(answers, data.frame(name = paste(name, place, sep = "/"), value = cells$Freq))
}

note("nominal", tapply(days$cpue, days$year, mean))
note("effort", tapply(days$effort, days$year, sum))
judged <- subset(drags, !is.na(total_catch_kg))
judged$directed <- judged$catch_kg > 0.5 * judged$total_catch_kg
note("directed_drags", tapply(judged$directed, judged$year, mean))
note("directed_catch", xtabs(catch_kg * directed ~ year, judged) / xtabs(catch_kg ~ year, judged))
note("cpue_class", prop.table(table(days$period, days$class), 1))
for (place in c("area", "depth")) {
  counts <- xtabs(days$drags ~ days$year + days[[place]])
  shares <- prop.table(counts, 1)
  note(paste0(place, "_drags"), colSums(counts))
  note(paste0(place, "_share"), shares)
  note(paste0(place, "_anomaly"), sweep(shares, 2, colMeans(shares)))
  classes <- table(days$period, days[[place]], days$class)
  note(paste0("cpue_class_by_", place), prop.table(classes, 1:2))
}
write.csv(answers, "patterns-answers.csv", row.names = FALSE, quote = FALSE)
