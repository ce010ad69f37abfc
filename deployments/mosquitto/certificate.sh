#!/bin/sh
# Issues NAME.crt and NAME.key in the current folder, valid for five years. The
# first run also makes the authority, ca.crt and ca.key. Keep ca.key off the edge nodes.
#
#   certificate.sh NAME        for a client; NAME is its user in the ACL
#   certificate.sh NAME HOST   for a broker; HOST is the name or address in its URL
set -eu

fail() {
  echo "certificate.sh: $2" >&2
  exit "$1"
}

[ $# -eq 1 ] || [ $# -eq 2 ] || fail 2 "usage: certificate.sh NAME [HOST]"
name=$1 host=${2:-}
case $name in
'' | ca | -* | *[!A-Za-z0-9._-]*) fail 2 "NAME takes letters, digits and . _ - and cannot be ca" ;;
esac
case $host in
'') set -- -addext extendedKeyUsage=clientAuth ;;
*[!A-Za-z0-9.:-]*) fail 2 "HOST is neither a host name nor an address" ;;
*:*) set -- -addext extendedKeyUsage=serverAuth -addext "subjectAltName=IP:$host" ;;
*[!0-9.]*) set -- -addext extendedKeyUsage=serverAuth -addext "subjectAltName=DNS:$host" ;;
*) set -- -addext extendedKeyUsage=serverAuth -addext "subjectAltName=IP:$host" ;;
esac
if [ -e "$name.crt" ] || [ -e "$name.key" ]; then
  fail 1 "$name.crt or $name.key exists; move both away to issue new ones"
fi

# issue FILE COMMON_NAME DAYS OPTION...
issue() {
  file=$1 subject=$2 days=$3
  shift 3
  if ! said=$(openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc \
    -keyout "$file.key" -out "$file.crt" -subj "/CN=$subject" -days "$days" "$@" 2>&1); then
    rm -f "$file.key" "$file.crt"
    fail 1 "OpenSSL 3 or later could not issue $file.crt: $said"
  fi
  chmod a+r "$file.crt"
}

umask 077
if [ ! -e ca.crt ] && [ ! -e ca.key ]; then
  issue ca "chuckswap authority" 7300 -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
fi
issue "$name" "$name" 1825 -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE "$@"
