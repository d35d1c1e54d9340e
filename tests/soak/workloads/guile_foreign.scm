;;; Blocks from malloc that only Guile's heap, which belongs to another collector, points to.
;;; It starts no threads, because with them Guile can hang under glibc too.
(use-modules (srfi srfi-1) (system foreign) (system foreign-library))

(define strdup (foreign-library-function #f "strdup" #:return-type '* #:arg-types '(*)))

(define rows
  (map (lambda (number) (strdup (string->pointer (string-pad (number->string number) 300))))
       (iota 80000)))
(gc)
(display (fold (lambda (row sum) (modulo (+ (* sum 31) (string-hash (pointer->string row))) 999983))
               0 rows))
