;;; Blocks from malloc that only Guile's heap, which belongs to another collector, points to.
(use-modules (ice-9 threads) (srfi srfi-1) (system foreign) (system foreign-library))

(define strdup (foreign-library-function #f "strdup" #:return-type '* #:arg-types '(*)))

(define (make-rows start)
  (map (lambda (number) (strdup (string->pointer (string-pad (number->string number) 300))))
       (iota 40000 start)))

(define rows (concatenate (n-par-map 2 make-rows '(0 500000))))
(gc)
(display (fold (lambda (row sum) (modulo (+ (* sum 31) (string-hash (pointer->string row))) 999983))
               0 rows))
