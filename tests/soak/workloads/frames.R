# R takes its pages of small objects, and each larger vector, from malloc.
set.seed(1)
count <- 150000
frame <- data.frame(group = sprintf("g%04d", sample(3000, count, TRUE)),
                    x = sample(1000, count, TRUE), label = paste0("row", seq_len(count)))
groups <- split(frame, frame$group)
totals <- data.frame(group = names(groups), total = sapply(groups, function(rows) sum(rows$x)))
joined <- merge(frame, totals)
print(sum(as.numeric(joined$total) * nchar(joined$label)))
print(head(joined[order(-joined$total, joined$label), ]))
