;;; Blocks from malloc that only Chez Scheme's moving heap points to, from behind tagged pointers.
(define-ftype row (array 200 int))

(define (make-row number)
  (let ([pointer (make-ftype-pointer row (foreign-alloc (ftype-sizeof row)))])
    (do ([column 0 (+ column 1)]) ((= column 200) pointer)
      (ftype-set! row (column) pointer (+ number column)))))

(define rows (map make-row (iota 150000)))
(collect)
(display (fold-left (lambda (sum pointer) (mod (+ (* sum 31) (ftype-ref row (99) pointer)) 999983))
                    0 rows))
